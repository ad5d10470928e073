// One quarter of a tensile specimen, in quadrilaterals: x across from the axis, y along from
// mid-length. With axisymmetry it is a round bar, and the widths are diameters.
DefineConstant[width = 6.35];
DefineConstant[parallel_length = 31.75];
DefineConstant[grip_width = 12.7];
DefineConstant[fillet = 4.775];
DefineConstant[length = 60];       // between the grips
DefineConstant[taper = 0.0381];    // how much wider the ends are than the middle: it sets the neck
DefineConstant[cells = 4];         // across the half-width

r = width / 2; w = r + taper / 2; l = parallel_length / 2; g = grip_width / 2;
a = Acos(1 - Min(g - w, 0.5 * fillet) / fillet);  // the fillet, up to 60 degrees of it
x = w + fillet * (1 - Cos(a)); y = l + fillet * Sin(a); top = Max(length / 2, y + g);
Point(1) = {0, 0, 0}; Point(2) = {r, 0, 0}; Point(3) = {w, l, 0}; Point(4) = {0, l, 0};
Point(5) = {w + fillet, l, 0}; Point(6) = {x, y, 0}; Point(7) = {0, y, 0};
Point(8) = {g, top, 0}; Point(9) = {0, top, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {1, 4};
Circle(5) = {3, 5, 6}; Line(6) = {6, 7}; Line(7) = {4, 7};
Line(8) = {6, 8}; Line(9) = {8, 9}; Line(10) = {7, 9};
Curve Loop(1) = {1, 2, 3, -4}; Curve Loop(2) = {-3, 5, 6, -7}; Curve Loop(3) = {-6, 8, 9, -10};
Plane Surface(1) = {1}; Plane Surface(2) = {2}; Plane Surface(3) = {3};

along = 6 * cells;
Transfinite Curve{1, 3, 6, 9} = cells + 1;
Transfinite Curve{2, 4} = along + 1 Using Progression 10^(1 / along);  // short cells in the neck
Transfinite Curve{5, 7, 8, 10} = cells + 1;
Transfinite Surface{1:3}; Recombine Surface{1:3};

Physical Curve("middle", 1) = {1}; Physical Curve("grip", 2) = {9};
Physical Curve("axis", 3) = {4, 7, 10}; Physical Surface("body", 4) = {1:3};

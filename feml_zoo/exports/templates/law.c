
// Cubic pieces: origin, then a, b, c, d. The first and the last row are the continuation.
static const double ${name}_pieces[$rows][5] = {
$table
};

static const double *${name}_piece(double x)
{
    int low = 1, high = $rows - 1;
    if (x < ${name}_pieces[low][0]) return ${name}_pieces[0];
    if (x > ${name}_pieces[high][0]) return ${name}_pieces[high];
    while (high - low > 1) {
        int middle = (low + high) / 2;
        if (x < ${name}_pieces[middle][0]) high = middle; else low = middle;
    }
    return ${name}_pieces[low];
}

double $name(double x)
{
    const double *c = ${name}_piece(x), t = x - c[0];
    return c[1] + t * (c[2] + t * (c[3] + t * c[4]));
}

double ${name}_slope(double x)
{
    const double *c = ${name}_piece(x), t = x - c[0];
    return c[2] + t * (2 * c[3] + 3 * t * c[4]);
}

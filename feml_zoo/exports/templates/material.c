#include <fenv.h>
#include <math.h>
#include <string.h>

#define $size $count

typedef double change;
#define no_change 0.0



int $name(const double motion[9], double dt, double temperature, const double *axes,
    double state[$size], double result[6], double *slopes)
{
    static const double unit[11] = {0, 0, 0, 0, 0, 1}, identity[9] = {1, 0, 0, 0, 1, 0, 0, 0, 1};
    const double around[3] = {dt > 1e-20 ? dt : 1e-20, temperature, 0};
    double stress[6], next[$size], extras[5], thermal[7], tangent[42], sum = 0;
    if (!axes) axes = identity;
    (void)around;
    fenv_t caller; /* a branch that is not taken may hold 0/0, so nothing may trap here */
    feholdexcept(&caller);
$body
    (void)thermal;
    next[$size - 1] = fmax(state[$size - 1], extras[0]);
    for (int i = 0; i < $size; i++) sum += next[i];
    for (int i = 0; i < 36; i++) sum += tangent[i] + stress[i % 6];
    const volatile int failed = !isfinite(sum);
    fesetenv(&caller);
    if (failed) return 1;
    memcpy(state, next, sizeof next);
    memcpy(result, stress, sizeof stress);
    if (slopes) memcpy(slopes, tangent, 36 * sizeof *tangent);
    return 0;
}

/* z^a exp(-z) / Gamma(a + 1); by Stirling's series where its logarithms would cancel. */
static double gamma_weight(double a, double z)
{
    if (z == 0) return a == 0 ? 1 : 0;
    if (a < 100) return exp(a * log(z) - z - lgamma(a + 1));
    double d = (z - a) / a;
    double series = (1.0 / 12 - (1.0 / 360 - 1 / (1260 * a * a)) / (a * a)) / a;
    return exp(a * (log1p(d) - d) - series) / sqrt(6.283185307179586 * a);
}

/* P(a, z), the regularised lower incomplete gamma function, by its series; for z < a + 1. */
static double gamma_series(double a, double z)
{
    double term = 1, total = 1;
    for (double n = 1; term > 1e-17 * total; n++) {
        term *= z / (a + n);
        total += term;
    }
    return gamma_weight(a, z) * total;
}

/* Gamma(a, z) / Gamma(a + 1), which is the exponential integral at a = 0. */
static double gamma_upper(double a, double z)
{
    if (isnan(a) || isnan(z)) return NAN;
    if (isinf(z)) return 0;
    if (z == 0) return 1 / a;
    if (z >= a + 1) {
        /* Legendre's continued fraction, by Lentz's method. */
        double b = z + 1 - a, c = INFINITY, d = 1 / b, total = d, change = 0;
        for (double n = 1; fabs(change - 1) > 4e-16 && n < 1e9; n++) {
            b += 2;
            d = 1 / (b - n * (n - a) * d);
            c = b - n * (n - a) / c;
            change = c * d;
            total *= change;
        }
        return gamma_weight(a, z) * total;
    }
    if (a >= 0.5) return (1 - gamma_series(a, z)) / a;
    /* For a small shape 1 - P cancels, so its first term is taken apart. */
    a = (1 + a) - 1;
    double slope = log(z) - (a > 0 ? lgamma(1 + a) / a : -0.5772156649015329);
    double term = 1, total = 0;
    for (double n = 1; n < 30; n++) {
        term *= -z / n;
        total += term / (a + n);
    }
    return -(a > 0 ? expm1(a * slope) / a : slope) - exp(a * slope) * total;
}

/* (Gamma(a, from) - Gamma(a, to)) / Gamma(a + 1), from the end of the law that is smaller. */
static double gamma_between(double a, double from, double to)
{
    double beyond = gamma_upper(a, to);
    if (a * beyond > 0.5) return (gamma_series(a, to) - gamma_series(a, from)) / a;
    return gamma_upper(a, from) - beyond;
}

/* y / u, where a fraction u of 0 puts every y infinitely far out. */
static double piece_ratio(double y, double u)
{
    return u > 0 ? y / u : INFINITY;
}

/* Whether the gamma law changes so little across the piece that three nodes integrate it. */
static int piece_is_narrow(double a, double y, double low, double high)
{
    double steepness = 1 + sqrt(a) + fmin(fabs(piece_ratio(y, high) - a), 1e3 + a);
    return (high - low) * steepness <= 0.03 * high;
}

/* The mean of f(a, y, u) over a narrow piece, by Gauss-Legendre quadrature. */
static double piece_gauss(double (*f)(double, double, double), double a, double y, double low,
                          double high)
{
    double middle = (low + high) / 2, step = (high - low) * sqrt(0.15);
    return (5 * f(a, y, middle - step) + 8 * f(a, y, middle) + 5 * f(a, y, middle + step)) / 18;
}

/* P(G u > y) for G ~ Gamma(a + 1, 1). */
static double point_tail(double a, double y, double u)
{
    return (a + 1) * gamma_upper(a + 1, piece_ratio(y, u));
}

/* The density of G u at y, for G ~ Gamma(a + 1, 1). */
static double point_density(double a, double y, double u)
{
    return gamma_weight(a, y / u) / u;
}

/* P(G U > y) for G ~ Gamma(a + 1, 1) and U uniform on [low, high]. */
static double piece_tail(double a, double y, double low, double high)
{
    if (y < 0) return 1;
    if (isinf(y)) return 0;
    if (piece_is_narrow(a, y, low, high)) return piece_gauss(point_tail, a, y, low, high);
    double between = y == 0 ? 0 : y * gamma_between(a, piece_ratio(y, high), piece_ratio(y, low));
    double ends = high * point_tail(a, y, high) - low * point_tail(a, y, low);
    double tail = (ends - between) / (high - low);
    return tail < 0 ? 0 : tail > 1 ? 1 : tail;
}

/* The density of G U at y, for G ~ Gamma(a + 1, 1) and U uniform on [low, high]. */
static double piece_density(double a, double y, double low, double high)
{
    if (y < 0 || isinf(y) || high == 0) return 0;
    if (piece_is_narrow(a, y, low, high)) return piece_gauss(point_density, a, y, low, high);
    if (y == 0 && a == 0) return log(piece_ratio(high, low)) / (high - low);
    return gamma_between(a, piece_ratio(y, high), piece_ratio(y, low)) / (high - low);
}

/* E[exp(-t G U)] for G ~ Gamma(a + 1, 1) and U uniform on [low, high]. */
static double piece_lst(double a, double t, double low, double high)
{
    if (t * high <= -1) return NAN;
    double step = t * (high - low) / (1 + t * low), power = -a * log1p(step);
    double first = step == 0 ? 1 : log1p(step) / step;
    double second = power == 0 ? 1 : expm1(power) / power;
    return exp(-(a + 1) * log1p(t * low)) * first * second;
}

/* The place in an array of queue number k, taken modulo n. */
static int queue_place(int k, int n)
{
    return ((k - 1) % n + n) % n;
}

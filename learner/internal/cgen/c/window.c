/* ---- The window of the ARX model: (x now, older x; older u; u now; d now, older d). ---- */

#define PAST_U (X_DEPTH * NX)
#define NOW_U (PAST_U + (U_DEPTH - 1) * NU)
#define NOW_D (NOW_U + NU)

static real larger(real a, real b) { return a > b ? a : b; }
static real smaller(real a, real b) { return a < b ? a : b; }
static real clamp(real v, real low, real high) { return v < low ? low : v > high ? high : v; }

static void copy(real *to, const real *from, int count)
{
    for (int i = 0; i < count; i++)
        to[i] = from[i];
}

static real dot(const real *a, const real *b, int count)
{
    real sum = 0;
    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* Moves a series of lags one sample into the past. Its newest values stay. */
static void age(real *lags, int signals, int depth)
{
    for (int i = signals * depth - 1; i >= signals; i--)
        lags[i] = lags[i - signals];
}

/* Moves z on by one sample, to the measurement x. */
static void advance(real *z, const real *x)
{
    age(z, NX, X_DEPTH);
    copy(z, x, NX);
    age(z + PAST_U, NU, U_DEPTH - 1);
    if (U_DEPTH > 1)
        copy(z + PAST_U, z + NOW_U, NU);
    age(z + NOW_D, ND, D_DEPTH);
}

/* Sets z to the window of a plant that rests at x under u and d. */
static void fill(real *z, const real *x, const real *u, const real *d)
{
    for (int lag = 0; lag < X_DEPTH; lag++)
        copy(z + lag * NX, x, NX);
    for (int lag = 0; lag < U_DEPTH; lag++)
        copy(z + PAST_U + lag * NU, u, NU);
    for (int lag = 0; lag < D_DEPTH; lag++)
        copy(z + NOW_D + lag * ND, d, ND);
}

/* Returns what a row of the model adds to a prediction from z. */
static real effect(const real *row, const real *z)
{
    real sum = 0;
    for (int j = 0; j < WIDTH; j++)
        sum += row[j] * (z[j] - mean_window[j]);
    return sum;
}

/* Returns the output i that follows z. */
static real predict(const struct name_loop *c, const real *z, int i)
{
    return mean_output[i] + (c->offset[i] + effect(theta + i * WIDTH, z));
}

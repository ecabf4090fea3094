/* ---- The dual active-set method of Goldfarb and Idnani (1983), for
 *
 *     minimize |v|^2 + sum s_i^2/softness_i   subject to   lower_i <= row_i.v - s_i <= upper_i.
 *
 * The solution is v = -sum lambda_i row_i over the active rows. Their Gram matrix, plus their
 * softness, is kept as L D L'. It and the multipliers outlast a solve, and start the next. ---- */

/* Define this to bound the time of a step. A solve that is cut short goes on at the next. */
#ifndef NAME_MAX_STEPS
#define NAME_MAX_STEPS LARGEST_INT
#endif

struct solver {
    const struct program *program;
    struct name_plan *plan;
    struct name_member *members;
    real *factor; /* L below its unit diagonal, packed by rows */
    int *count;
    long *drops;
    int steps;
    real norm, mass, travelled; /* |v|, the sum of |lambda|, and the length of v's path */
};

enum status { SOLVED, CONTRADICTED, STOPPED };

static const real *row_of(const struct program *p, int i) { return p->entries + p->start[i]; }
static int length_of(const struct program *p, int i) { return (int)(p->start[i + 1] - p->start[i]); }
static real *factor_row(const struct solver *s, int k) { return s->factor + (long)k * (k - 1) / 2; }

static void subtract(real *x, real weight, const real *row, int count)
{
    for (int i = 0; i < count; i++)
        x[i] -= weight * row[i];
}

/* Subtracts from x the active rows with these weights. */
static void subtract_rows(const struct solver *s, real *x, const real *weights)
{
    for (int k = 0; k < *s->count; k++)
        subtract(x, weights[k], row_of(s->program, s->members[k].row), length_of(s->program, s->members[k].row));
}

/* Sets x = (L D)^-1 x, and returns x'(L D L')^-1 x for the x that it was given. */
static real forward(const struct solver *s, real *x)
{
    real square = 0;
    for (int k = 0; k < *s->count; k++)
        x[k] -= dot(factor_row(s, k), x, k);
    for (int k = 0; k < *s->count; k++) {
        const real value = x[k];
        x[k] = value / s->members[k].pivot;
        square += value * x[k];
    }
    return square;
}

/* Sets x = L'^-1 x. */
static void backward(const struct solver *s, real *x)
{
    for (int k = *s->count - 1; k > 0; k--)
        subtract(x, x[k], factor_row(s, k), k);
}

static real bound_of(const struct solver *s, const struct name_member *m)
{
    return (m->side > 0 ? s->plan->upper : s->plan->lower)[m->row] * s->program->scale[m->row];
}

/* Removes member k, by the rank-one update C1 of Gill, Golub, Murray and Saunders (1974). */
static void drop(struct solver *s, int k)
{
    real alpha = s->members[k].pivot, *p = s->plan->p, *beta = s->plan->beta;
    s->plan->taken[s->members[k].row] = 0;
    for (int i = k; i < *s->count - 1; i++) {
        const real *from = factor_row(s, i + 1);
        real *to = factor_row(s, i), w = from[k];
        copy(to, from, k);
        for (int j = k; j < i; j++) {
            w -= p[j] * from[j + 1];
            to[j] = from[j + 1] + beta[j] * w;
        }
        s->members[i] = s->members[i + 1];
        const real pivot = s->members[i].pivot + alpha * w * w;
        p[i] = w;
        beta[i] = alpha * w / pivot;
        alpha *= s->members[i].pivot / pivot;
        s->members[i].pivot = pivot;
    }
    --*s->count;
    ++*s->drops;
    s->steps++;
}

/* Moves the multipliers along the direction, as far as *length or until one reaches zero, and returns
 * that member, or -1. Entries of the direction up to least stop nothing. An endless step is not taken. */
static int move_multipliers(const struct solver *s, real *length, real least)
{
    const real *direction = s->plan->direction;
    int blocker = -1;
    for (int k = 0; k < *s->count; k++) {
        const struct name_member *m = &s->members[k];
        if (direction[k] * m->side < -least && m->lambda * m->side < -direction[k] * m->side * *length) {
            *length = larger(0, -m->lambda / direction[k]);
            blocker = k;
        }
    }
    if (isfinite(*length))
        for (int k = 0; k < *s->count; k++)
            s->members[k].lambda += *length * direction[k];
    return blocker;
}

/* Holds the active rows at their bounds, and drops each whose multiplier would change its sign on the way. */
static void minimize(struct solver *s)
{
    real *direction = s->plan->direction;
    for (;;) {
        for (int k = 0; k < *s->count; k++)
            direction[k] = -bound_of(s, &s->members[k]);
        forward(s, direction);
        backward(s, direction);
        for (int k = 0; k < *s->count; k++)
            direction[k] -= s->members[k].lambda;
        real length = 1;
        const int blocker = move_multipliers(s, &length, 0);
        if (blocker < 0)
            return;
        drop(s, blocker);
    }
}

/* Sets v from the multipliers. Where that sum cancels, a step of iterative refinement follows. */
static void find_primal(struct solver *s)
{
    const struct program *p = s->program;
    real *v = s->plan->v, *weights = s->plan->direction;
    s->mass = 0;
    for (int k = 0; k < *s->count; k++) {
        weights[k] = s->members[k].lambda;
        s->mass += ABS(weights[k]);
    }
    for (int i = 0; i < p->variables; i++)
        v[i] = 0;
    subtract_rows(s, v, weights);
    s->norm = SQRT(dot(v, v, p->variables));
    if (s->mass <= CANCELLATION * s->norm)
        return;
    for (int k = 0; k < *s->count; k++) {
        const struct name_member *m = &s->members[k];
        weights[k] = dot(row_of(p, m->row), v, length_of(p, m->row)) - (p->softness[m->row] * m->lambda + bound_of(s, m));
    }
    forward(s, weights);
    backward(s, weights);
    subtract_rows(s, v, weights);
    for (int k = 0; k < *s->count; k++)
        s->members[k].lambda += weights[k];
}

/* Returns the row that is furthest past a bound, or -1. No row is longer than 1, so one
 * that had some room when it was last looked at is safe until v has travelled as far. */
static int most_violated(struct solver *s, real *side, real *violation)
{
    const struct program *p = s->program;
    struct name_plan *plan = s->plan;
    subtract(plan->last, 1, plan->v, p->variables);
    s->travelled += SQRT(dot(plan->last, plan->last, p->variables));
    copy(plan->last, plan->v, p->variables);
    int row = -1;
    *violation = TOLERANCE * s->norm;
    for (int i = 0; i < p->rows; i++) {
        if (plan->taken[i] || !(plan->safe_until[i] < s->travelled))
            continue;
        const real value = dot(row_of(p, i), plan->v, length_of(p, i));
        const real over = value - plan->upper[i] * p->scale[i], under = plan->lower[i] * p->scale[i] - value;
        const real excess = larger(under, over);
        plan->safe_until[i] = s->travelled - excess;
        if (excess > *violation) {
            row = i;
            *side = under > over ? -1 : 1;
            *violation = excess;
        }
    }
    return row;
}

/* Writes the next row of L for a candidate, and returns its pivot: its squared distance from the span
 * of the active rows. If that is small, it leaves in direction the weights of the span's nearest point. */
static real border(const struct solver *s, int candidate)
{
    const struct program *p = s->program;
    const real *row = row_of(p, candidate);
    const int length = length_of(p, candidate), count = *s->count;
    real *l = factor_row(s, count), *weights = s->plan->direction, *outside = s->plan->remainder;
    for (int k = 0; k < count; k++) {
        const int other = length_of(p, s->members[k].row);
        l[k] = dot(row, row_of(p, s->members[k].row), other < length ? other : length);
    }
    real pivot = dot(row, row, length) + p->softness[candidate] - forward(s, l);
    if (pivot > SMALL_PIVOT && count < p->capacity)
        return pivot;
    copy(weights, l, count);
    backward(s, weights);
    for (int i = 0; i < p->variables; i++)
        outside[i] = i < length ? row[i] : 0;
    subtract_rows(s, outside, weights);
    pivot = p->softness[candidate];
    for (int k = 0; k < count; k++)
        pivot += p->softness[s->members[k].row] * weights[k] * weights[k];
    return pivot + dot(outside, outside, p->variables);
}

/* Makes a row active. If it lies in the span of the active rows, one of those is dropped
 * first. If none can be, the row contradicts them, is left out, and the result is 0. */
static int add(struct solver *s, int row, real side)
{
    real lambda = 0, *direction = s->plan->direction;
    s->plan->taken[row] = 1;
    s->steps++;
    for (;;) {
        const real pivot = border(s, row);
        if (pivot > DEPENDENT && *s->count < s->program->capacity) {
            const struct name_member m = {side, lambda, pivot, row};
            s->members[(*s->count)++] = m;
            return 1;
        }
        real largest = 0, length = UNLIMITED;
        for (int k = 0; k < *s->count; k++) {
            largest = larger(largest, ABS(direction[k]));
            direction[k] *= -side;
        }
        const int blocker = move_multipliers(s, &length, NEGLIGIBLE * largest);
        if (blocker < 0)
            return 0;
        lambda += side * length;
        drop(s, blocker);
    }
}

static void empty(const struct solver *s)
{
    *s->count = 0;
    *s->drops = 0;
}

/* Solves for the plan's bounds, into its v. If that is not finite, it becomes zero and the set is emptied. */
static enum status solve(struct solver *s)
{
    const struct program *p = s->program;
    struct name_plan *plan = s->plan;
    if (*s->drops > MAX_DROPS)
        empty(s);
    for (int i = 0; i < p->variables; i++)
        plan->last[i] = 0;
    for (int i = 0; i < p->rows; i++) {
        plan->taken[i] = 0;
        plan->safe_until[i] = smaller(-plan->lower[i], plan->upper[i]) * p->scale[i];
    }
    for (int k = *s->count - 1; k >= 0; k--) {
        plan->taken[s->members[k].row] = 1;
        if (!isfinite(bound_of(s, &s->members[k])))
            drop(s, k);
    }
    minimize(s);
    for (enum status status = SOLVED;;) {
        find_primal(s);
        if (!isfinite(s->norm)) {
            for (int i = 0; i < p->variables; i++)
                plan->v[i] = 0;
            empty(s);
            return STOPPED;
        }
        real side = 0, violation;
        const int row = most_violated(s, &side, &violation);
        if (row < 0)
            return status;
        if (s->steps >= p->max_steps || s->steps >= NAME_MAX_STEPS)
            return STOPPED;
        if (!add(s, row, side) && violation > NEGLIGIBLE * s->mass)
            status = CONTRADICTED;
        minimize(s);
        /* Only rounding can drop the row that has just entered, and it would then enter again and again. */
        plan->taken[row] = 1;
    }
}

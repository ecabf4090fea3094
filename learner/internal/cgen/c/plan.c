/* ---- The predictive law. A band is the range of a limited signal of (x, u), or of an input's
 * rate. The horizon has BLOCKS blocks of samples, and each band has a row for each block. ---- */

/* The active sets of the two programs lie one after the other. */
static struct solver solver_for(name_state *state, int is_target)
{
    struct name_plan *plan = &state->plan;
    const struct solver s = {
        is_target ? &target : &moves, plan, plan->members + is_target * CAPACITY,
        plan->factors + is_target * ((long)CAPACITY * (CAPACITY + 1) / 2), plan->count + is_target, plan->drops + is_target, 0, 0, 0, 0,
    };
    return s;
}

/* Moves rest to the best equilibrium within the limits, and writes their multipliers into mu. */
static void choose_target(name_state *state, real *rest, real *mu)
{
    struct name_plan *plan = &state->plan;
    struct solver s = solver_for(state, 1);
    int outside = 0;
    for (int b = 0; b < LEVELS; b++) {
        const real level = rest[band_signal[b]];
        mu[b] = 0;
        plan->lower[b] = band_min[b] - level;
        plan->upper[b] = band_max[b] - level;
        outside |= level < band_min[b] || level > band_max[b];
    }
    if (!outside || solve(&s) != SOLVED) {
        empty(&s);
        return;
    }
    for (int i = 0; i < NX + NU; i++)
        rest[i] += dot(plan->v, shift + i * NU, NU);
    for (int k = 0; k < *s.count; k++)
        mu[s.members[k].row] = s.members[k].lambda * target.scale[s.members[k].row];
}

/* Returns whether a bound on the free response shows that it keeps every limit. */
static int far_from_limits(const real *e, const real *rest, const real *u, const real *previous)
{
    for (int b = 0; b < BANDS; b++) {
        real level = 0, reach = 0;
        for (int i = 0; i < WIDTH + LEVELS; i++)
            reach += ABS(e[i]) * peak[b * (WIDTH + LEVELS) + i];
        if (b < LEVELS)
            level = rest[band_signal[b]];
        else if (previous)
            reach = larger(reach, ABS(u[band_signal[b] - NX] - previous[band_signal[b] - NX]));
        if (!(band_min[b] <= level - reach && level + reach <= band_max[b]))
            return 0;
    }
    return 1;
}

/* Sets the bounds to the room that the free response leaves, and returns whether that passes a limit. */
static int set_bounds(struct name_plan *plan, const real *e, const real *rest, const real *previous)
{
    int passes = 0;
    for (int b = 0, row = 0; b < BANDS; b++) {
        const int is_rate = b >= LEVELS, i = band_signal[b] - NX;
        const real level = rest[band_signal[b]], *room = is_rate ? rate_room : level_room;
        for (int j = 0; j < BLOCKS; j++, row++) {
            real value = dot(e, free_response + (long)row * (WIDTH + LEVELS), WIDTH + LEVELS);
            real low = band_min[b] - (is_rate ? 0 : level), high = band_max[b] - (is_rate ? 0 : level);
            if (is_rate && j == 0 && previous) {
                value += level - clamp(previous[i], min_input[i], max_input[i]);
            } else if (is_rate && j == 0) {
                low = -UNLIMITED;
                high = UNLIMITED;
            }
            passes |= value < low || value > high;
            plan->lower[row] = room[j] * low - value;
            plan->upper[row] = room[j] * high - value;
        }
    }
    return passes;
}

/* Adds to u the first move of the least change that keeps the limits over the horizon, and returns events. */
static int keep_limits(name_state *state, const real *rest, const real *previous, real *u)
{
    struct solver s = solver_for(state, 0);
    if (far_from_limits(state->deviation, rest, u, previous) || !set_bounds(s.plan, state->deviation, rest, previous)) {
        empty(&s);
        return 0;
    }
    int events = solve(&s) == STOPPED ? NAME_UNFINISHED : 0;
    for (int i = 0; i < NU; i++)
        u[i] += dot(first_move + i * NU, s.plan->v, NU);
    for (int k = 0; k < *s.count; k++) {
        const struct name_member *m = &s.members[k];
        const int b = m->row / BLOCKS, signal = band_signal[b];
        const real limit = m->side > 0 ? band_max[b] : band_min[b];
        if (signal < NX) {
            const real slack = ABS(m->lambda) * moves.softness[m->row] / moves.scale[m->row];
            if (slack > YIELD_DEVIATIONS * model_noise[signal] + YIELD_SHARE * ABS(limit - state->loop.rest[signal]))
                events |= NAME_YIELDED;
        } else if (m->row == b * BLOCKS) {
            /* An input at its limit is exactly there, whatever the rounding. */
            u[signal - NX] = b >= LEVELS && previous ? previous[signal - NX] + limit : limit;
            events |= NAME_SATURATED;
        }
    }
    return events;
}

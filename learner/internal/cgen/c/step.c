/* ---- The law, u = rest input - gain.(window - rest window), and the public calls. ---- */

/* Writes the equilibrium (x, u) for the offset, the set point and the disturbances. Each row of
 * the map holds its value when all of those are as they were saved, and then its slope in each. */
static void place(const struct name_loop *c, const real *map, real *rest)
{
    real change[1 + 2 * NX + ND] = {1};
    for (int i = 0; i < NX; i++) {
        change[1 + i] = c->offset[i];
        change[1 + NX + i] = c->set_point[i] - saved.set_point[i];
    }
    for (int i = 0; i < ND; i++)
        change[1 + 2 * NX + i] = c->window[NOW_D + i] - saved.window[NOW_D + i];
    for (int i = 0; i < NX + NU; i++)
        rest[i] = dot(map + i * (1 + 2 * NX + ND), change, 1 + 2 * NX + ND);
}

/* Brings u within its hard limits, and returns an event if it was not. previous may be NULL. */
static int clip(const struct name_loop *c, real *u, const real *previous)
{
    int events = 0;
    for (int i = 0; i < NU; i++) {
        real v = isfinite(u[i]) ? u[i] : c->window[NOW_U + i];
        if (previous)
            v = clamp(v, previous[i] - max_rate[i], previous[i] + max_rate[i]);
        v = clamp(v, min_input[i], max_input[i]);
        if (v != u[i])
            events = NAME_SATURATED;
        u[i] = v;
    }
    return events;
}

/* Writes the input of a linear law with so many columns. The deviation holds the bias in place of the input. */
static void feed_back(name_state *state, const real *matrix, int columns, const real *rest, const real *bias, real *u)
{
    const real *z = state->loop.window;
    real *e = state->deviation;
    fill(e, rest, rest + NX, z + NOW_D);
    for (int j = 0; j < WIDTH; j++)
        e[j] = z[j] - e[j];
    for (int i = 0; i < NU; i++)
        e[NOW_U + i] = bias ? bias[i] : 0;
    for (int i = 0; i < NU; i++)
        u[i] = rest[NX + i] - dot(e, matrix + i * columns, columns);
}

/* Writes the law's input, with a bias that may be NULL, and returns events. */
static int apply(name_state *state, const real *previous, const real *bias, real *u)
{
#if BANDS > 0
    real rest[NX + NU];
    copy(rest, state->loop.rest, NX + NU);
    choose_target(state, rest, state->deviation + WIDTH);
    feed_back(state, gain, WIDTH + LEVELS, rest, bias, u);
    const int events = keep_limits(state, rest, previous, u);
    return events | clip(&state->loop, u, previous);
#else
    (void)previous;
    feed_back(state, gain, WIDTH, state->loop.rest, bias, u);
    return 0;
#endif
}

/* A transfer starts from the last input, and the bump that this avoids then fades out. */
static int fade(name_state *state, const real *previous, real *u)
{
    struct name_loop *c = &state->loop;
    real bias[NU];
    for (int i = 0; i < NU; i++)
        bias[i] = (real)c->fade_left / FADE_SAMPLES * c->bump[i];
    c->fade_left--;
    if (HAS_STATE_LIMITS)
        return apply(state, previous, bias, u);
    const int events = apply(state, previous, 0, u);
    clip(c, u, 0);
    for (int i = 0; i < NU; i++)
        u[i] += bias[i];
    return events & ~NAME_SATURATED;
}

static int act(name_state *state, real *u)
{
    struct name_loop *c = &state->loop;
    const real *previous = c->input_known ? c->window + NOW_U : 0;
    int events = 0, outside = 0;
    /* A state is outside from when it passes its bound until all are within half of theirs. */
    for (int i = 0; i < NX; i++)
        outside |= ABS(c->window[i] - c->set_point[i]) > (c->outside ? state_bound[i] / 2 : state_bound[i]);
    c->outside = outside;
    if (outside && HAS_SAFE_GAIN) {
        real rest[NX + NU];
        copy(rest, c->rest, NX + NU);
        if (HAS_SAFE_EQUILIBRIUM)
            place(c, safe_equilibrium, rest);
        feed_back(state, safe_gain, NOW_U, rest, 0, u);
        c->fade_left = 0;
    } else if (c->transfer && previous) {
        events = apply(state, previous, 0, u) & ~NAME_SATURATED;
        clip(c, u, 0);
        for (int i = 0; i < NU; i++) {
            c->bump[i] = previous[i] - u[i];
            u[i] = previous[i];
        }
        c->fade_left = FADE_SAMPLES - 1;
    } else if (c->fade_left > 0) {
        events = fade(state, previous, u);
    } else {
        events = apply(state, previous, 0, u);
    }
    c->transfer = 0;
    return events | clip(c, u, previous) | (outside ? NAME_OUTSIDE : 0);
}

/* Returns whether the values of so many signals, from the first one of (x, u, d) on, can be used. */
static int admits(const real *values, int first, int count, int may_be_missing)
{
    for (int i = 0; i < count; i++)
        if (!(ABS(values[i] - center[first + i]) <= farthest[first + i]) && !(may_be_missing && isnan(values[i])))
            return 0;
    return 1;
}

/* Takes in the disturbances. With the first reading, they are taken to have been the same before it. */
static void measure(struct name_loop *c, const real *d)
{
    for (int i = 0; i < ND; i++)
        for (int lag = 0; lag < (c->first ? D_DEPTH : 1) && !isnan(d[i]); lag++)
            c->window[NOW_D + lag * ND + i] = d[i];
    place(c, equilibrium, c->rest);
}

/* Sets the offset so that the plant rests at x under the last input, and starts from that input. */
static void take_over(struct name_loop *c, const real *x)
{
    for (int i = 0; i < NX; i++)
        c->offset[i] += x[i] - predict(c, c->window, i);
    place(c, equilibrium, c->rest);
    c->transfer = 1;
}

void name_init(name_state *state)
{
    state->loop = saved;
#if BANDS > 0
    state->plan.count[0] = state->plan.count[1] = 0;
    state->plan.drops[0] = state->plan.drops[1] = 0;
#endif
}

int name_step(name_state *state, const name_real *x, const name_real *d, name_real *u)
{
    struct name_loop *c = &state->loop;
    if (!x || !admits(x, 0, NX, 0) || (d && !admits(d, NX + NU, ND, 1))) {
        c->doubtful = 1;
        copy(u, c->window + NOW_U, NU);
        return NAME_REFUSED | clip(c, u, 0);
    }
    /* A first reading may yet be replaced by the second, which then starts under the same input. */
    c->input_given = c->applied || (c->input_given && c->pending && (c->first || c->unconfirmed));
    c->input_known |= c->applied;
    struct sample now;
    now.reading = x;
    now.surprise = 0;
    now.events = 0;
    if (c->pending) {
        find_misses(c, &now);
        if (follows(c, &now)) {
            examine(c, &now);
            if (FOLLOWS_OFFSET)
                place(c, equilibrium, c->rest);
        }
    }
    arrive(c, x);
    if (ND > 0 && d)
        measure(c, d);
    if (TAKES_OVER && c->first && c->input_given)
        take_over(c, x);

    if (c->unconfirmed) {
        copy(u, c->window + NOW_U, NU);
        clip(c, u, 0);
    } else {
        now.events |= act(state, u);
    }
    copy(c->window + NOW_U, u, NU);
    c->acted = c->pending = c->input_known = 1;
    c->doubtful = c->applied = 0;
    return now.events | (any_stuck(c) ? NAME_STUCK : 0);
}

int name_set_point(name_state *state, const name_real *set_point)
{
    struct name_loop *c = &state->loop;
    if (!set_point || !admits(set_point, 0, NX, 0))
        return NAME_REFUSED;
    copy(c->set_point, set_point, NX);
    place(c, equilibrium, c->rest);
    return 0;
}

int name_set_applied(name_state *state, const name_real *u)
{
    if (!u || !admits(u, NX, NU, 0))
        return NAME_REFUSED;
    copy(state->loop.window + NOW_U, u, NU);
    state->loop.applied = 1;
    return 0;
}

void name_interrupt(name_state *state) { state->loop.pending = state->loop.started = 0; }

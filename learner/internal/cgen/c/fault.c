/* ---- What to believe of a reading: the tests for gaps, outliers and stuck sensors. ---- */

struct sample {
    const real *reading;
    real prediction[NX], believed[NX];
    real miss[NX];     /* the reading less its prediction */
    real raw_miss[NX]; /* the same, had the outliers before it been believed */
    real surprise;     /* the mean squared miss, in variances */
    int events;
};

enum verdict { ORDINARY, REPLACE, OVERTURN };

/* Ends a burst of outliers. */
static void release(struct name_loop *c)
{
    c->held = 0;
    for (int i = 0; i < NX; i++)
        c->sensors[i].first_miss = c->sensors[i].last_miss = 0;
}

/* Notes a step in a reading, and returns whether it was stuck until now. */
static int moved(struct name_sensor *s, int i, real step)
{
    const int recovered = s->stuck;
    s->last_step = ABS(step);
    s->quantum = larger(resolution[i], recovered ? s->last_step : smaller(s->quantum, s->last_step));
    s->repeats = s->stuck = 0;
    s->run_variance = 0;
    return recovered;
}

/* Begins the history again at x, as if the plant had rested there under the last input. */
static void restart(struct name_loop *c, const real *x)
{
    release(c);
    for (int i = 0; i < NX; i++) {
        struct name_sensor *s = &c->sensors[i];
        s->run_variance = 0;
        if (s->stuck && x[i] != s->reading)
            moved(s, i, x[i] - s->reading);
        s->reading = x[i];
    }
    fill(c->window, x, c->window + NOW_U, c->window + NOW_D);
    c->started = c->first = 1;
    c->acted = c->unconfirmed = 0;
    c->guessed = LAGS - 1;
}

static void push(struct name_loop *c, const real *reading, const real *believed)
{
    advance(c->window, believed);
    for (int i = 0; i < NX; i++)
        c->sensors[i].reading = reading[i];
    c->first = c->acted = 0;
    if (c->guessed > 0)
        c->guessed--;
}

static void find_misses(struct name_loop *c, struct sample *now)
{
    if (c->held > 0)
        copy(c->raw + NOW_U, c->window + NOW_U, WIDTH - NOW_U);
    for (int i = 0; i < NX; i++) {
        now->prediction[i] = predict(c, c->window, i);
        now->miss[i] = now->reading[i] - now->prediction[i];
        now->raw_miss[i] = c->held > 0 ? now->reading[i] - predict(c, c->raw, i) : 0;
    }
}

static int any_stuck(const struct name_loop *c)
{
    int stuck = 0;
    for (int i = 0; i < NX; i++)
        stuck |= c->sensors[i].stuck;
    return stuck;
}

/* Returns whether the reading is the next after the history. If samples may have been lost, one
 * surprising reading is taken for an outlier, until the next shows whether there was a gap. */
static int follows(struct name_loop *c, struct sample *now)
{
    int gap = 0;
    /* A past with guesses or replaced readings in it allows no fair prediction. */
    if (c->held == 0 && c->guessed == 0 && !any_stuck(c))
        for (int i = 0; i < NX; i++) {
            const real white = dot(now->miss, whiten + i * NX, NX);
            now->surprise += white * white / NX;
        }
    if (c->unconfirmed) {
        for (int i = 0; i < NX; i++) {
            const struct name_sensor *s = &c->sensors[i];
            gap |= s->last_miss != 0 && ABS(now->reading[i] - s->reading) < ABS(now->miss[i]);
        }
        c->unconfirmed = 0;
    } else if (c->doubtful && !(now->surprise <= GAP_SURPRISE * larger(1, c->surprise))) {
        for (int i = 0; i < NX; i++) {
            c->sensors[i].leniency = 0;
            c->unconfirmed |= GATES && ABS(now->miss[i]) > OUTLIER_MISS * noise[i];
        }
        gap = !c->unconfirmed;
    }
    if (gap) {
        now->events |= NAME_GAP;
        restart(c, now->reading);
    }
    return !gap;
}

/* Counts a repeated reading, and returns whether that is one too many: if a working sensor would
 * hardly repeat so often, or if a free run of the model since the first repeat has left it behind. */
static int sticks(struct name_loop *c, int i, real reading)
{
    struct name_sensor *s = &c->sensors[i];
    if (s->repeats == 0)
        s->jumped = s->last_miss != 0;
    if (s->repeats < LARGEST_INT)
        s->repeats++;
    real response = 0;
    if (s->run_variance == 0) {
        for (int lag = 0; lag < X_DEPTH; lag++) {
            s->run[lag] = c->window[lag * NX + i];
            s->impulse[lag] = 0;
        }
        s->run_offset = c->offset[i];
        s->saved_run = 0;
        response = 1;
    }
    const real *row = (s->saved_run ? saved_theta : theta) + i * WIDTH;
    real next = s->run_offset + effect(row, c->window);
    for (int lag = 0; lag < X_DEPTH; lag++) {
        next += row[lag * NX + i] * (s->run[lag] - c->window[lag * NX + i]);
        response += row[lag * NX + i] * s->impulse[lag];
    }
    age(s->run, 1, X_DEPTH + 1);
    age(s->impulse, 1, X_DEPTH + 1);
    s->run[0] = mean_output[i] + next;
    s->impulse[0] = response;
    s->run_variance += response * response;
    if (s->run_variance > LARGEST_RUN_VARIANCE)
        s->run_variance = 0;

    if (c->guessed > 0 || s->repeats < FEWEST_REPEATS)
        return 0;
    const real chance = 2 * larger(s->quantum, EPSILON * ABS(reading)) / smaller(noise[i], s->last_step);
    const real allowed = OUTLIER_MISS * noise[i] * (s->jumped ? OUTLIER_MISS : 1) * SQRT(s->run_variance) + 2 * s->quantum;
    return POW(chance, (real)s->repeats) < STUCK_CHANCE || (s->run_variance > 0 && ABS(s->run[0] - reading) > allowed);
}

/* Puts predictions in place of stuck readings, and returns whether one is newly stuck. */
static int check_sensors(struct name_loop *c, struct sample *now)
{
    int news = 0;
    for (int i = 0; i < NX; i++) {
        struct name_sensor *s = &c->sensors[i];
        if (now->reading[i] != s->reading) {
            if (!moved(s, i, now->reading[i] - s->reading))
                continue;
            /* The plant has drifted from the predictions, not jumped. */
            for (int lag = 0; lag < X_DEPTH; lag++)
                c->window[lag * NX + i] += now->miss[i];
        } else if (s->stuck) {
            now->believed[i] = now->prediction[i];
        } else if (sticks(c, i, now->reading[i])) {
            s->stuck = news = 1;
            now->believed[i] = s->run[0];
            for (int lag = 0; lag < X_DEPTH; lag++)
                c->window[lag * NX + i] = c->raw[lag * NX + i] = s->run[lag + 1];
        } else {
            continue;
        }
        now->miss[i] = now->raw_miss[i] = 0;
    }
    /* The repeats have spoilt the offset. */
    for (int i = 0; news && i < NX; i++)
        if (c->sensors[i].stuck)
            c->offset[i] = c->sensors[i].run_offset;
    return news;
}

/* The validation gate. Believed misses widen it, so that it cannot lock a real change out. */
static enum verdict screen(struct name_loop *c, const struct sample *now)
{
    int any = 0, explained = c->held > 0;
    for (int i = 0; i < NX; i++) {
        struct name_sensor *s = &c->sensors[i];
        const real miss = now->miss[i], raw = now->raw_miss[i];
        const real width = larger(larger(OUTLIER_MISS * noise[i], s->leniency), c->guessed > 0 ? GUESSED_MISS * spread[i] : 0);
        if (ABS(miss) <= larger(width, ABS(s->last_miss) / BURST_DECAY)) {
            s->first_miss = s->last_miss = 0;
            s->leniency = larger(LENIENCY_DECAY * s->leniency, LENIENCY_AFTER_MISS * ABS(miss));
            continue;
        }
        /* A faulty sensor stays about as far off. A plant goes on from where it was thrown, or is pushed as hard again. */
        explained = explained && (ABS(raw) <= width || ABS(raw - s->first_miss) < ABS(miss - s->last_miss) / 2);
        any = 1;
        s->last_miss = miss;
        if (s->first_miss == 0)
            s->first_miss = miss;
    }
    if (!any) {
        c->held = 0;
        return ORDINARY;
    }
    if (!explained && c->held < LONGEST_BURST) {
        c->held++;
        return REPLACE;
    }
    for (int i = 0; i < NX; i++)
        c->sensors[i].leniency = larger(c->sensors[i].leniency, LENIENCY_AFTER_JUMP * ABS(now->miss[i]));
    release(c);
    return OVERTURN;
}

/* Decides between a first reading and a second that disagree, by their distances from the log's center. */
static int first_was_outlier(const struct name_loop *c, const real *second)
{
    int blamed = 0;
    for (int i = 0; i < NX; i++) {
        const struct name_sensor *s = &c->sensors[i];
        blamed |= s->last_miss != 0 && ABS(s->reading - center[i]) > 2 * ABS(second[i] - center[i]);
    }
    return blamed;
}

/* Judges the reading that follows the history, appends what it believes of it, and moves the offset. */
static void examine(struct name_loop *c, struct sample *now)
{
    copy(now->believed, now->reading, NX);
    const int newly_stuck = TESTS_REPEATS ? check_sensors(c, now) : 0;
    const enum verdict verdict = GATES ? screen(c, now) : ORDINARY;
    c->unconfirmed = c->unconfirmed && c->held == 1;
    if (verdict == REPLACE) {
        now->events |= NAME_OUTLIER;
        if (c->first && first_was_outlier(c, now->reading)) {
            restart(c, now->reading);
            return;
        }
        if (c->held == 1)
            copy(c->raw, c->window, WIDTH);
        advance(c->raw, now->believed);
        for (int i = 0; i < NX; i++)
            if (c->sensors[i].last_miss != 0)
                now->believed[i] = now->prediction[i];
    } else if (verdict == OVERTURN) {
        copy(c->window, c->raw, WIDTH);
        for (int i = 0; i < NX; i++) {
            if (c->sensors[i].jumped)
                c->sensors[i].run_variance = 0;
            c->sensors[i].jumped = 0;
        }
    }
    if (c->guessed == 0 && !newly_stuck)
        for (int i = 0; i < NX; i++)
            c->offset[i] += OFFSET_RATE * (now->believed[i] - predict(c, c->window, i));
    push(c, now->reading, now->believed);
    if (now->surprise > c->surprise && isfinite(now->surprise) && c->held == 0)
        c->surprise = now->surprise;
}

/* Makes x the newest reading, unless it is. A first one that is far from all that is known waits for a second. */
static void arrive(struct name_loop *c, const real *x)
{
    int same = c->started;
    for (int i = 0; i < NX; i++)
        same = same && x[i] == c->sensors[i].reading;
    if (c->started && c->acted) {
        release(c);
        c->unconfirmed = 0;
        push(c, x, x);
    } else if (!same) {
        restart(c, x);
        for (int i = 0; i < NX; i++)
            c->unconfirmed |= DOUBTS_FIRST && smaller(ABS(x[i] - center[i]), ABS(x[i] - c->set_point[i])) > FAR_READING * spread[i];
    }
}

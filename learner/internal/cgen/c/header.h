/* {{.Name}}.h: a frozen controller, exported by laglq {{.Version}}.
 *
 * It is C99, and needs no heap and no library but libm. Call {{.Name}}_init once, and then
 * {{.Name}}_step at each sample, at the pace of the log that the controller was fitted to.
 * It learns nothing but the plant's offset, which is its integral action.
 *
 * Law: {{.Summary}}
 *
{{- range .Signals}}
 *   {{.}}
{{- end}}
 *
 * Memory: a {{.Name}}_state takes {{.StateBytes}} bytes, or a few more for alignment. The constant
 * tables take {{.TableBytes}} bytes, and a step about {{.StackBytes}} bytes of stack. There is no other data,
 * so any number of states may run side by side.
{{- if .Size.BANDS}}
 *
 * Time: a step is longest when many limits become active at once. To spread that work over
 * several samples, compile with -DNAME_MAX_STEPS=4 or so. The hard limits hold all the same.
{{- end}}
 */
#ifndef NAME_H_INCLUDED
#define NAME_H_INCLUDED

#ifdef __cplusplus
extern "C" {
#endif

typedef {{.Real}} name_real;

/* The lengths of x, u and d. */
#define NAME_STATES {{.Size.NX}}
#define NAME_INPUTS {{.Size.NU}}
#define NAME_DISTURBANCES {{.Size.ND}}

/* The calls return 0, or the sum of some of these. */
#define NAME_REFUSED 1     /* an argument is not finite, or absurdly large, and was not used */
#define NAME_GAP 2         /* samples seem to have been lost, so the history starts again */
#define NAME_OUTLIER 4     /* a reading was replaced by its prediction */
#define NAME_STUCK 8       /* so was one that has stopped moving */
#define NAME_SATURATED 16  /* an input is at a limit of its range or its rate */
#define NAME_YIELDED 32    /* a limit of a state cannot be kept */
#define NAME_OUTSIDE 64    /* a state is beyond its bound, so any safe gain is in charge */
#define NAME_UNFINISHED 128 /* the solver reached its bound on steps, and the input was clipped */

/* The fields of these types are private. */
struct name_sensor {
    name_real reading, leniency, first_miss, last_miss;
    name_real quantum, last_step, run_variance, run_offset, run[{{.Size.X_DEPTH}} + 1], impulse[{{.Size.X_DEPTH}} + 1];
    int repeats, jumped, stuck, saved_run;
};

struct name_loop {
    name_real window[{{.Size.WIDTH}}], raw[{{.Size.WIDTH}}];
    name_real offset[NAME_STATES], set_point[NAME_STATES], rest[NAME_STATES + NAME_INPUTS], bump[NAME_INPUTS], surprise;
    struct name_sensor sensors[NAME_STATES];
    int started, first, acted, guessed, held, unconfirmed;
    int pending, doubtful, applied, input_known, input_given, outside, transfer, fade_left;
};
{{- if .Size.BANDS}}

struct name_member {
    name_real side, lambda, pivot;
    int row;
};

struct name_plan {
    struct name_member members[{{.Size.CAPACITY}} + {{.Size.TARGET_CAPACITY}}];
    name_real factors[{{.Size.FACTORS}}];
    name_real lower[{{.Size.ROWS}}], upper[{{.Size.ROWS}}], safe_until[{{.Size.ROWS}}];
    name_real v[{{.Size.VARIABLES}}], last[{{.Size.VARIABLES}}], remainder[{{.Size.VARIABLES}}];
    name_real direction[{{.Size.SCRATCH}}], p[{{.Size.SCRATCH}}], beta[{{.Size.SCRATCH}}];
    long drops[2];
    int count[2];
    unsigned char taken[{{.Size.ROWS}}];
};
{{- end}}

typedef struct {
    struct name_loop loop;
{{- if .Size.BANDS}}
    struct name_plan plan;
{{- end}}
    name_real deviation[{{.Size.WIDTH}} + {{.Size.LEVELS}}];
} name_state;

/* Starts the controller where it was when it was saved. */
void name_init(name_state *state);

/* Reads the measured states x and disturbances d, and writes the input u, which is always within
 * its hard limits. If d is NULL, or an entry of it is NaN, the last value holds. If x is refused,
 * u is the last input. */
int name_step(name_state *state, const name_real *x, const name_real *d, name_real *u);

/* Moves the set point of the states, from the next step on. */
int name_set_point(name_state *state, const name_real *set_point);

/* Says which input has acted since the last step, if it was not the one that the step gave.
 * Before the first step, it makes the controller take over from that input without a bump. */
int name_set_applied(name_state *state, const name_real *u);

/* Says that samples were lost before the next step. */
void name_interrupt(name_state *state);

#ifdef __cplusplus
}
#endif

#endif

/* Runs an exported controller through a pipe of doubles. A request is (flags, set point, applied
 * input, x, d), and its reply (events, u). The first output is the size of the state. */
#include <stdio.h>
#include <string.h>

#include "ctl.h"

enum { NX = CTL_STATES, NU = CTL_INPUTS, LENGTH = 1 + 2 * NX + NU + CTL_DISTURBANCES };
enum { SET_POINT = 1, APPLIED = 2, DISTURBANCES = 4, INTERRUPT = 8 };

int main(void)
{
    static ctl_state state;
    double request[LENGTH], reply[1 + NU] = {sizeof state};
    memset(&state, 0xff, sizeof state); /* init must not count on zeros */
    ctl_init(&state);
    while (fwrite(reply, sizeof reply, 1, stdout) && !fflush(stdout) && fread(request, sizeof request, 1, stdin)) {
        const int flags = (int)request[0];
        ctl_real in[LENGTH], u[NU];
        for (int i = 1; i < LENGTH; i++)
            in[i - 1] = (ctl_real)request[i];
        if (flags & INTERRUPT)
            ctl_interrupt(&state);
        if (flags & SET_POINT)
            ctl_set_point(&state, in);
        if (flags & APPLIED)
            ctl_set_applied(&state, in + NX);
        reply[0] = ctl_step(&state, in + NX + NU, flags & DISTURBANCES ? in + 2 * NX + NU : NULL, u);
        for (int i = 0; i < NU; i++)
            reply[1 + i] = (double)u[i];
    }
    return 0;
}

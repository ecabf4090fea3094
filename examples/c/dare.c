/* The LQR gain of a double integrator.
 *
 *     cc dare.c $(pkg-config --cflags --libs laglq) -o dare
 */
#include <laglq.h>
#include <stdio.h>

int main(void) {
    const double a[] = {1, 0.1, 0, 1}, b[] = {0.005, 0.1}, q[] = {1, 0, 0, 0.1}, r[] = {0.01};
    double x[4], k[2];
    laglq_options options = LAGLQ_OPTIONS_INIT;
    laglq_info info = LAGLQ_INFO_INIT;
    laglq_solver *solver;

    options.method = LAGLQ_METHOD_FAST;
    int status = laglq_create(&solver, &options);
    if (status == LAGLQ_OK)
        status = laglq_dare(solver, LAGLQ_ROW_MAJOR, 2, 1, a, 2, b, 1, q, 2, r, 1,
                            NULL, 0, NULL, 0, /* no S, no E */
                            x, 2, k, 2, &info);
    laglq_destroy(solver);
    if (status != LAGLQ_OK) {
        fprintf(stderr, "%s\n", laglq_message());
        return 1;
    }
    printf("laglq %s: K = [%.9f %.9f], residual %.1e\n", laglq_version(), k[0], k[1], info.residual);
    return 0;
}

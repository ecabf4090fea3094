/* Ends a test of the library at its first failure. */
#include <laglq.h>
#include <stdio.h>
#include <stdlib.h>

#define REQUIRE(condition) \
    do { \
        if (!(condition)) { \
            fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #condition, laglq_message()); \
            exit(1); \
        } \
    } while (0)

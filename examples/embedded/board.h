/* Start-up and measurement on QEMU's mps2-an386, a Cortex-M4 with a single-precision FPU.
 * Link with -specs=rdimon.specs and --section-start=.vectors=0, and run with -icount shift=2. */
#include <stdint.h>

#define CPACR (*(volatile uint32_t *)0xE000ED88)
#define SYSTICK_CONTROL (*(volatile uint32_t *)0xE000E010)
#define SYSTICK_RELOAD (*(volatile uint32_t *)0xE000E014)
#define SYSTICK_VALUE (*(volatile uint32_t *)0xE000E018)
#define STACK_TOP 0x20400000

void _start(void); /* the C library's, which calls main */

static void reset(void)
{
    CPACR |= 0xFu << 20; /* switches the FPU on */
    SYSTICK_RELOAD = 0xFFFFFF;
    SYSTICK_CONTROL = 5; /* counts down at the processor's clock */
    _start();
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t stack;
    void (*reset)(void);
} vectors = {STACK_TOP, reset};

/* The stack below the caller is painted before a step, and searched after it. */
enum { PAINTED_WORDS = 1024, PAINT = 0x5A5A5A5A };
static volatile uint32_t *paint_end;
static uint32_t started;

__attribute__((always_inline)) static inline void start_count(void)
{
    __asm__ volatile("mov %0, sp" : "=r"(paint_end));
    for (int i = 1; i <= PAINTED_WORDS; i++)
        paint_end[-i] = PAINT;
    started = SYSTICK_VALUE;
}

/* Returns the instructions since start_count. Each takes 4 ns of QEMU's time, and a tick 40 ns. */
static unsigned long stop_count(void) { return ((started - SYSTICK_VALUE) & 0xFFFFFF) * 10; }

/* Returns the bytes of stack that were written since start_count. */
static unsigned long stack_used(void)
{
    int words = PAINTED_WORDS;
    while (words > 0 && paint_end[-words] == PAINT)
        words--;
    return 4 * (unsigned long)words;
}

/*
 * Runs an exported controller on the inputs of inputs.h, and prints each control's bits. On a Cortex-M4 it is a whole firmware,
 * which also prints the most stack and the most timer ticks of a step, and their sum. With WITHOUT_LAW it shows its own size.
 */
#include <stdint.h>
#include <string.h>

#include "inputs.h"
#include "law.h"

#ifdef __arm__
enum { WRITE = 4, EXIT = 0x18, FINISHED = 0x20026, TICKS = 0xFFFFFF, PAINTED_WORDS = 65536 };
#define PAINT 0xA5A5A5A5u
#define REGISTER(address) (*(volatile uint32_t *)(address))

static void semihost(uint32_t operation, const void *argument)
{
    register uint32_t first __asm__("r0") = operation;
    register const void *second __asm__("r1") = argument;
    __asm__ volatile("bkpt 0xAB" : "+r"(first) : "r"(second) : "memory");
}

static void print(uint32_t word)
{
    char line[10] = "00000000\n";
    for (int i = 7; i >= 0; i--, word >>= 4)
        line[i] = "0123456789abcdef"[word & 15];
    semihost(WRITE, line);
}
#else
#include <stdio.h>
static void print(uint32_t word) { printf("%08x\n", (unsigned)word); }
#endif

static float u[LAW_CONTROLS];

static void step(const float *given, int is_first)
{
#ifdef WITHOUT_LAW
    u[0] = given[is_first];
#else
    static law_controller controller;
    if (is_first)
        law_reset(&controller, first_state, u);
    else
#ifdef LAW_PARAMETERS
        law_step(&controller, given, given + READINGS, u);
#else
        law_step(&controller, given, u);
#endif
#endif
}

int main(void)
{
    step(inputs[0], 1);
#ifdef __arm__
    uint32_t most = 0, sum = 0, *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    volatile uint32_t *bottom = top - PAINTED_WORDS;
    for (volatile uint32_t *word = bottom; word < top; word++)
        *word = PAINT;
#endif
    for (unsigned k = 0; k < sizeof inputs / sizeof *inputs; k++) {
#ifdef __arm__
        uint32_t before = REGISTER(0xE000E018);
        step(inputs[k], 0);
        uint32_t ticks = (before - REGISTER(0xE000E018)) & TICKS;
        most = ticks > most ? ticks : most;
        sum += ticks;
#else
        step(inputs[k], 0);
#endif
        for (int j = 0; j < LAW_CONTROLS; j++) {
            uint32_t bits;
            memcpy(&bits, u + j, sizeof bits);
            print(bits);
        }
    }
#ifdef __arm__
    while (*bottom == PAINT)
        bottom++;
    print((uint32_t)(top - bottom) * 4);
    print(most);
    print(sum);
#endif
    return 0;
}

#ifdef __arm__
/* Turns on the floating-point unit and the system timer. The emulator has loaded the data, and cleared the rest. */
static void reset(void)
{
    REGISTER(0xE000ED88) |= 0xFu << 20;
    __asm__ volatile("dsb; isb");
    REGISTER(0xE000E014) = TICKS;
    REGISTER(0xE000E010) = 5;
    int (*volatile start)(void) = main;
    start();
    semihost(EXIT, (const void *)FINISHED);
}

__attribute__((section(".vectors"), used)) static void (*const vectors[])(void) = {(void (*)(void))0x20400000, reset};
#endif

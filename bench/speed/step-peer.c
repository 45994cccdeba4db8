/*
 * Times an exported model as timing.ts times a loaded one, on the float64 rows in rows.bin. Prints the mean, the tail,
 * and the sum of all values and bounds in one pass over the rows.
 */
#define _POSIX_C_SOURCE 199309L
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "model.h"

static model_state state;
static double rows[ROWS][MODEL_INPUTS], times[TAIL_STEPS];
static model_real inputs[MODEL_INPUTS], values[MODEL_OUTPUTS], bounds[MODEL_OUTPUTS];

static double now(clockid_t clock) {
  struct timespec time;
  clock_gettime(clock, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static void step(long k) {
  for (int i = 0; i < MODEL_INPUTS; i++) inputs[i] = (model_real)rows[k % ROWS][i];
  model_step(&state, inputs, values, bounds);
}

static int ascending(const void *a, const void *b) {
  return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

int main(void) {
  double sum = 0, mean = 1;
  FILE *file = fopen("rows.bin", "rb");
  if (file == NULL || fread(rows, sizeof rows, 1, file) != 1) return 1;
  for (long k = 0; k < ROWS; k++) {
    step(k);
    for (int o = 0; o < MODEL_OUTPUTS; o++) sum += (double)values[o] + (double)bounds[o];
  }
  for (int pass = 0; pass < 5; pass++) {
    double started = now(CLOCK_PROCESS_CPUTIME_ID);
    for (long k = 0; k < MEAN_STEPS; k++) step(k);
    double seconds = (now(CLOCK_PROCESS_CPUTIME_ID) - started) / MEAN_STEPS;
    if (seconds < mean) mean = seconds;
  }
  for (long k = 0; k < TAIL_STEPS; k++) {
    double started = now(CLOCK_MONOTONIC);
    step(k);
    times[k] = now(CLOCK_MONOTONIC) - started;
  }
  qsort(times, TAIL_STEPS, sizeof *times, ascending);
  printf("%g %g %.17g\n", mean, times[TAIL_STEPS - TAIL_STEPS / 10000 - 1], sum);
  return 0;
}

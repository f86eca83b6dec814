/* Runs the exported controller against two tanks whose pump follows straight lines between the points of its data sheet. */
#include <math.h>
#include <stdio.h>

#include "pump.h"

static double flow(double speed)
{
    static const double flows[] = {0, 0.1, 0.45, 0.9, 1.25, 1.4};
    int below = speed < 1 ? (int)(5 * speed) : 4;
    return flows[below] + (5 * speed - below) * (flows[below + 1] - flows[below]);
}

int main(void)
{
    static pump_controller controller;
    double levels[] = {0.3, 0.3}, speed[] = {0.4}, set_point[] = {0.8}, step = PUMP_SAMPLE_TIME / 100;
    pump_reset(&controller, levels, speed);
    for (int sample = 0; sample < 100; sample++) {
        pump_step(&controller, levels, set_point, speed);
        if (sample % 10 == 0)
            printf("%5.0f s: levels %.3f and %.3f m, pump at %.2f\n", sample * PUMP_SAMPLE_TIME, levels[0], levels[1], speed[0]);
        for (int i = 0; i < 100; i++) {
            double between = sqrt(levels[0]);
            levels[0] += step * (flow(speed[0]) - between) / 40;
            levels[1] += step * (between - sqrt(levels[1])) / 40;
        }
    }

    return fabs(levels[1] - set_point[0]) < 0.01 ? 0 : 1;
}

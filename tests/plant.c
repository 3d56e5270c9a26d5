/* An old-fashioned simulator. It reads plant.in and prices.dat, and writes plant.out.
   It crashes for one seed in 12, and hangs with a child if the speed is above 8. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int main(void) {
    double speed, price;
    long seed, evaluation;
    FILE *in = fopen("plant.in", "r"), *prices = fopen("prices.dat", "r"), *out;
    if (!in || fscanf(in, "SPEED %lf SEED %ld RUN %ld", &speed, &seed, &evaluation) != 3) return 2;
    if (!prices || fscanf(prices, "%lf", &price) != 1) return 3;
    if (speed > 8) {
        FILE *pids;
        fork();
        pids = fopen("pids", "a");
        fprintf(pids, "%d\n", getpid());
        fclose(pids);
        sleep(600);
    }
    out = fopen("plant.out", "w");
    fprintf(out, " PLANT MODEL V2\n RUN = %ld\n", evaluation);
    fflush(out);
    if (seed % 12 == 0) abort();
    fprintf(out, " COST = %.15E USD\n", price + (speed - 3) * (speed - 3) + seed % 100 / 1000.0);
    fprintf(out, " END OF RUN\n");
    return 0;
}

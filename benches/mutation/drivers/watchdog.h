/* Each loop of a library counts its iterations since it was entered. One that passes the limit names itself and ends the run. */
void mutant_spins(int loop);
extern unsigned long mutant_limit;

#define COUNTED(loop) for (unsigned long count##loop = 0, once##loop = 1; once##loop; once##loop = 0)
#define TICK(loop) (++count##loop > mutant_limit ? mutant_spins(loop) : (void)0)

# A program as a model: births and deaths in a colony with limited room, event by event.
# Usage: awk -f colony.awk BIRTH_RATE DEATH_RATE SEED

BEGIN {
    birth_rate = ARGV[1]; death_rate = ARGV[2]
    srand(ARGV[3] % 2147483647)  # some awks take only 31 bits
    capacity = 200; days = 10
    population = peak = 20

    while (population > 0) {
        births = birth_rate * population * (1 - population / capacity)
        deaths = death_rate * population
        day -= log(1 - rand()) / (births + deaths)
        if (day > days) break
        population += (rand() * (births + deaths) < births) ? 1 : -1
        if (population > peak) peak = population
    }
    printf "{\"population\": %d, \"peak\": %d}\n", population, peak
}

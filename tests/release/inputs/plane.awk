BEGIN {
    print 0, ARGV[1], ARGV[2], 0 >> ENVIRON["CALLS_LOG"]
    printf "{\"height\": %.12f}\n", 2 * ARGV[1] + ARGV[2]
}

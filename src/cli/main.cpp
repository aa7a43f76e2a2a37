#include "cli/run.hpp"

int main(int count, char** words) { return rastrum::cli::run(count, words); }

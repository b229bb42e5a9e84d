#include "count.h"

int main(void) { return count_words(" one  two") != 2; }

#include <stdio.h>

#include "name.h"

int main(void) { printf("Hello, %s\n", name()); }

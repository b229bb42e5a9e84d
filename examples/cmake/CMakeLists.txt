cmake_minimum_required(VERSION 3.25)
project(words C)

add_library(count count.c)
add_executable(count-test count-test.c)
target_link_libraries(count-test count)

enable_testing()
add_test(NAME count COMMAND count-test)

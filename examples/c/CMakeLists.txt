cmake_minimum_required(VERSION 3.10)
project(dare C)

find_package(laglq 0.2 REQUIRED)

add_executable(dare dare.c)
target_link_libraries(dare PRIVATE laglq::laglq)

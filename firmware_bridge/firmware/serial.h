/* Frames on the serial port: @BODY*CRC and a line feed. */
#pragma once

#include <stdint.h>

void serial_start(void);

/* The body of the next whole frame whose checksum holds, or NULL. Good until the next call. */
char *serial_receive(void);

void frame_begin(void);
void frame_text(const char *text);
void frame_number(const char *prefix, uint32_t number);
void frame_end(void);

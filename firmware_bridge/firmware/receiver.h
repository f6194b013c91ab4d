/* Received power, as a voltage on A0 that is proportional to it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#define RECEIVER_FITTED (FULL_SCALE_UW > 0)

/* Call about once a millisecond. */
void receiver_sample(bool on);

/* The mean while on since the last call; false if there is no reading. */
bool receiver_take(bool on, uint32_t *power_uw);

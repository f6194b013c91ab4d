/* chargefleet's reference transmitter. docs/transmitter.md gives the protocol and the wiring.
 * `chargefleet example manual` copies out docs/. */

#include <avr/eeprom.h>
#include <avr/interrupt.h>
#include <avr/sleep.h>
#include <avr/wdt.h>
#include <string.h>

#include "output.h"
#include "receiver.h"
#include "serial.h"

/* In EEPROM, which outlasts a loss of power. */
#define BOOT_COUNTER ((uint32_t *)0)
#define STORED_FAULT ((uint8_t *)4) /* inverted, so that erased memory is FAULT_NONE */

#define MOST_NUMBERS 4

static const char *const FAULT_WORDS[] = {
    [FAULT_NONE] = " -",
    [FAULT_INTERLOCK] = " interlock",
    [FAULT_WATCHDOG] = " watchdog",
};

static uint32_t boot, sequence;
static struct output reported;

/* Sends the ID frame. */
static void identify(void)
{
    frame_begin();
    frame_number("ID chargefleet-tx 1 ", LONGEST_LEASE_MS);
    frame_number(" ", RECEIVER_FITTED);
    frame_end();
}

/* Sends a STATUS frame. Every change of the fault is reported, so this also stores it. */
static void report(void)
{
    reported = output_state();
    eeprom_update_byte(STORED_FAULT, ~reported.fault);
    frame_begin();
    frame_number("STATUS ", boot);
    frame_number(" ", sequence);
    frame_number(" ", reported.clock_ms);
    frame_number(" ", reported.on_ms);
    frame_number(" ", reported.on);
    frame_text(FAULT_WORDS[reported.fault]);
    uint32_t power_uw;
    if (receiver_take(reported.on, &power_uw)) {
        frame_number(" =", power_uw);
        frame_text("e-6");
    }
    if (reported.count_boot != boot)
        frame_number(" since:", reported.count_boot);
    frame_end();
}

/* Parses a decimal word. Returns false if it has another character, or overflows. */
static bool read_number(const char *word, uint32_t *number)
{
    for (*number = 0; *word; word++) {
        uint8_t digit = *word - '0';
        if (digit > 9 || *number > (UINT32_MAX - digit) / 10)
            return false;
        *number = *number * 10 + digit;
    }
    return true;
}

/* Whether a command is for this boot and later than any before it. If so, its sequence number
 * is stored, so that a repeat of it is not new. */
static bool is_new(uint32_t its_boot, uint32_t its_sequence)
{
    if (its_boot != boot || its_sequence <= sequence)
        return false;
    sequence = its_sequence;
    return true;
}

/* Carries out the command in a frame's body. Returns false if it is unknown or malformed. */
static bool execute(char *body)
{
    const char *verb = strsep(&body, " ");
    uint32_t numbers[MOST_NUMBERS];
    uint8_t count = 0;
    while (body && count < MOST_NUMBERS) {
        const char *word = strsep(&body, " ");
        if (!*word || !read_number(word, &numbers[count]))
            break;
        count++;
    }

    if (strcmp(verb, "HELLO") == 0) {
        identify();
    } else if (strcmp(verb, "ON") == 0 && count >= 4) {
        if (is_new(numbers[0], numbers[1]))
            output_lease(numbers[2], numbers[3]);
    } else if (strcmp(verb, "OFF") == 0 && count >= 2) {
        is_new(numbers[0], numbers[1]); /* only to store the sequence: OFF always works */
        output_off();
    } else if (strcmp(verb, "CLEAR") == 0 && count >= 2) {
        if (is_new(numbers[0], numbers[1]))
            output_clear_fault();
    } else {
        return strcmp(verb, "GET") == 0;
    }
    return true;
}

/* Increments the boot counter in EEPROM, and returns it. It is never 0. */
static uint32_t count_boot(void)
{
    uint32_t count = eeprom_read_dword(BOOT_COUNTER) + 1;
    if (count == 0) /* the EEPROM was erased; a host that knows no boot sends 0 */
        count = 1;
    eeprom_update_dword(BOOT_COUNTER, count);
    return count;
}

/* The fault that was latched before this boot. A damaged record is taken for the interlock. */
static enum fault stored_fault(void)
{
    uint8_t fault = ~eeprom_read_byte(STORED_FAULT);
    return fault <= FAULT_WATCHDOG ? fault : FAULT_INTERLOCK;
}

static void start(void)
{
    /* After a watchdog reset the watchdog stays on with a period of 16 ms, so set it first. */
    bool watchdog_reset = MCUSR & _BV(WDRF);
    MCUSR = 0;
    wdt_enable(WDTO_250MS);
    boot = count_boot();
    enum fault fault = stored_fault();
    output_start(fault == FAULT_NONE && watchdog_reset ? FAULT_WATCHDOG : fault, boot);
    serial_start();
    set_sleep_mode(SLEEP_MODE_IDLE);
    sei();
}

int main(void)
{
    start();
    report();
    for (uint32_t seen_ms = 0;;) {
        sleep_mode();
        struct output now = output_state();
        /* The watchdog is reset only while this loop and the lease's timer are both running. */
        if (now.clock_ms != seen_ms) {
            seen_ms = now.clock_ms;
            wdt_reset();
            receiver_sample(now.on);
        }
        char *body = serial_receive();
        if ((body && execute(body)) || now.on != reported.on || now.fault != reported.fault)
            report();
    }
}

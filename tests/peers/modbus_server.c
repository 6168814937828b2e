/* A libmodbus server with 200 addresses in each table.
 *
 *   modbus_server tcp|SERIAL_PORT [TABLE:ADDRESS:HEX_WORD]...
 *
 * TABLE is h, i, c or d. Words are given raw: modbus_set_float_abcd swaps bytes in libmodbus 3.1.6.
 * Once it is ready it prints its TCP port, or 0.
 */
#include <arpa/inet.h>
#include <modbus/modbus.h>
#include <stdio.h>
#include <string.h>

enum { ADDRESSES = 200, UNIT_ID = 7 };

static void serve(modbus_t *link, modbus_mapping_t *tables) {
    uint8_t request[MODBUS_MAX_ADU_LENGTH];
    int length;
    while ((length = modbus_receive(link, request)) >= 0)
        if (length > 0) modbus_reply(link, request, length, tables);
}

int main(int count, char **arguments) {
    if (count < 2) return 2;
    modbus_mapping_t *tables = modbus_mapping_new(ADDRESSES, ADDRESSES, ADDRESSES, ADDRESSES);
    for (int place = 2; place < count; place++) {
        char table;
        unsigned address, word;
        if (sscanf(arguments[place], "%c:%u:%x", &table, &address, &word) != 3 || address >= ADDRESSES) return 2;
        if (table == 'h') tables->tab_registers[address] = word;
        if (table == 'i') tables->tab_input_registers[address] = word;
        if (table == 'c') tables->tab_bits[address] = word;
        if (table == 'd') tables->tab_input_bits[address] = word;
    }
    setbuf(stdout, NULL);

    if (strcmp(arguments[1], "tcp") != 0) {
        modbus_t *link = modbus_new_rtu(arguments[1], 19200, 'N', 8, 1);
        if (modbus_set_slave(link, UNIT_ID) < 0 || modbus_connect(link) < 0) return 1;
        puts("0");
        serve(link, tables);
        return 0;
    }

    modbus_t *link = modbus_new_tcp("127.0.0.1", 0);
    int listener = modbus_tcp_listen(link, 1);
    struct sockaddr_in bound;
    socklen_t size = sizeof bound;
    if (listener < 0 || getsockname(listener, (struct sockaddr *)&bound, &size) < 0) return 1;
    printf("%d\n", ntohs(bound.sin_port));
    while (modbus_tcp_accept(link, &listener) >= 0) {
        serve(link, tables);
        modbus_close(link);
    }
    return 1;
}

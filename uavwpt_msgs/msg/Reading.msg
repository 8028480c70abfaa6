# What one receiver measured. It may come late, out of order or twice.

uint8 RECEIVED_W=0   # radio power at the antenna
uint8 HARVESTED_W=1  # power after the harvester
uint8 ENERGY_J=2     # a count of harvested energy, from any zero
uint8 VOLTAGE_V=3    # of the storage capacitor

builtin_interfaces/Time stamp  # when it was measured, on the poses' clock; if zero, the array's stamp
string id
uint8 kind
float64 value
float64 capacitance_f  # F, for VOLTAGE_V; if zero, the node's capacitance_f
bool full              # the receiver can store no more

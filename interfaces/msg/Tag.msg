# For the simulated depot: one RFID tag that a reader hears.

string id
float32 rssi  # dBm

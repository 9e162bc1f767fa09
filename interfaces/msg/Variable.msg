# One state variable after a step.

int32 UNKNOWN=-1

string variable     # Such as robot or at(red)
int32 value         # The value's number, or UNKNOWN
string name         # The value's name; empty where it has none
float64 confidence  # The chance that the value is the true one
int32 predicted     # The value that the rules expected, or UNKNOWN

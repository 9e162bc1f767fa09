# A stand-in with the fields of the message that Nav2's lifecycle manager listens for.

std_msgs/Header header
string id
string instance_id
bool active
float32 heartbeat_timeout
float32 heartbeat_period

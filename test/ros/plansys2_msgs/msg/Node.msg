# A stand-in with the fields of PlanSys2's, and two of its constants.
uint8 PREDICATE=5
uint8 FUNCTION=6
uint8 node_type
uint8 expression_type
uint8 modifier_type
uint32 node_id
uint32[] children
string name
Param[] parameters
float64 value
bool negate

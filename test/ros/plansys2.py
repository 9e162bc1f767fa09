"""A stand-in for PlanSys2's problem expert and executor, after their source on Jazzy."""

import itertools
import time

import numeric_text
import strips_text
from plansys2_msgs.msg import ActionExecution, Node, Param
from plansys2_msgs.srv import AffectNode, AffectParam, GetProblemInstances, GetStates
from rclpy.qos import QoSProfile


class PlanSys2:
    """It starts with a domain and an empty problem."""

    def __init__(self, ros, domain_text):
        self.ros, self.sections = ros, strips_text.read(domain_text)
        self.constants = dict(strips_text.typed(strips_text.section(self.sections, ":constants")))
        self.instances, self.state, self.refused = {}, {}, []
        self.heard = ros.listen("actions_hub", ActionExecution, QoSProfile(depth=100))
        self._hub = ros.node.create_publisher(ActionExecution, "actions_hub", QoSProfile(depth=100))
        self._serve("get_problem_instances", GetProblemInstances, self._get_instances)
        self._serve("add_problem_instance", AffectParam, self._add_instance)
        for kind, noun in ((Node.PREDICATE, "predicate"), (Node.FUNCTION, "function")):
            self._serve(f"get_problem_{noun}s", GetStates, self._get, kind)
            self._serve(f"add_problem_{noun}", AffectNode, self._affect, kind, noun, True)
            self._serve(f"remove_problem_{noun}", AffectNode, self._affect, kind, noun, False)

    def steps(self):
        """Each operator with objects whose conditions hold, and its effects by when they come."""
        objects = {**self.constants, **self.instances}
        for section in (s for s in self.sections if s[0] == ":durative-action"):
            fields = dict(zip(section[2::2], section[3::2], strict=True))
            parameters = dict(strips_text.typed(fields[":parameters"]))
            choices = ([o for o in objects if objects[o] == kind] for kind in parameters.values())
            for choice in itertools.product(*choices):
                bound = dict(zip(parameters, choice, strict=True))
                needs, effects = (
                    numeric_text.filled(fields[key][1:], bound) for key in (":condition", ":effect")
                )
                if all(numeric_text.holds(need, self.state) for _, _, need in needs):
                    yield (section[1], *choice), effects

    def begin(self, step):
        """Apply its effects at the start, and find a performer."""
        self._effects, self._since = dict(self.steps())[step], len(self.heard)
        # For an operator with no parameters, PlanSys2 sends its name as an argument.
        self._about = {"action": step[0], "arguments": list(step[1:] or step)}
        self._apply("start")
        asked = 0.0

        def response():
            nonlocal asked
            if time.monotonic() > asked + 1:
                asked = time.monotonic()
                self.tell(ActionExecution.REQUEST, "executor")
            return self.answer(ActionExecution.RESPONSE)

        self.performer = self.ros.wait_for(response, "a performer").node_id
        self.tell(ActionExecution.CONFIRM, self.performer)

    def perform(self, step):
        """Gives the message that ends it. The effects at the end follow only on success."""
        self.begin(step)
        end = self.ros.wait_for(lambda: self.answer(ActionExecution.FINISH), f"the end of {step}")
        assert end.node_id == self.performer
        if end.success:
            self._apply("end")
        return end

    def tell(self, kind, node_id):
        self._hub.publish(ActionExecution(type=kind, node_id=node_id, **self._about))

    def answer(self, kind):
        alike = (m for m in self.heard[self._since :] if m.type == kind)
        about = tuple(self._about.values())
        return next((m for m in alike if (m.action, list(m.arguments)) == about), None)

    def _apply(self, moment):
        effects = [effect for _, when, effect in self._effects if when == moment]
        ((_, self.state),) = numeric_text.successors([((), (), effects)], self.state)

    def _serve(self, name, kind, answer, *arguments):
        def respond(request, response):
            response.success = answer(request, response, *arguments) is not False
            if not response.success:
                self.refused.append(request)
            return response

        self.ros.node.create_service(kind, f"problem_expert/{name}", respond)

    def _get_instances(self, _, response):
        response.instances = [Param(name=name, type=of) for name, of in self.instances.items()]

    def _add_instance(self, request, _):
        if request.param.type not in strips_text.section(self.sections, ":types"):
            return False
        return (
            self.instances.setdefault(request.param.name, request.param.type) == request.param.type
        )

    def _get(self, _, response, kind):
        for (name, *objects), value in self.state.items():
            if (value is True) == (kind == Node.PREDICATE):
                node = Node(node_type=kind, name=name, value=0.0 if value is True else value)
                node.parameters = [Param(name=each) for each in objects]
                response.states.append(node)

    def _affect(self, request, _, kind, noun, is_added):
        node, objects = request.node, {**self.constants, **self.instances}
        declared = {name: rest for name, *rest in strips_text.section(self.sections, f":{noun}s")}
        names = [parameter.name for parameter in node.parameters]
        if node.node_type != kind or node.name not in declared:
            return False
        if [of for _, of in strips_text.typed(declared[node.name])] != [*map(objects.get, names)]:
            return False
        self.state.pop((node.name, *names), None)
        if is_added:
            self.state[(node.name, *names)] = node.value if kind == Node.FUNCTION else True
        return True

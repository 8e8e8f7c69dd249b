"""What to build, where and when. `docs/how-to/decide-what-to-build.md` has the method.

`runway` finds how far traffic can grow. `scheduling` finds the purchases. In it, `proposing` has the `program` choose
them, on a `block` of the facility program for each period. `settling` turns each choice into a real plan, `closing`
proves the best schedule of a small study, and `trials` puts off each purchase that does not pay.
"""

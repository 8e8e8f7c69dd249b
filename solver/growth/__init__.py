"""What to build, where and when. `docs/growth.md` has the method.

`runway` finds how far traffic can grow. `scheduling` finds the purchases: `program` chooses them, on a `block` of the
facility program for each period, `periods` plans the networks that they give, `repairing` adds what those still lack,
and `trials` puts off each purchase that does not pay.
"""

"""The planner of protected networks. It chooses levels, hosts, paths and backups together.

Any site or link may be overfilled after any failure, at a price that rises while it is (negotiated congestion,
McMurchie and Ebeling 1995). Pieces choose again at those prices, protected or not. So traffic leaves a detour or a
standby that other traffic needs more. A level rises once its overflow costs more than the step does, and a piece is
left exposed only when the prices have passed that of exposure.
"""

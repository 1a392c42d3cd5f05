"""To be written."""


class Ceramic: ...


class Rod: ...


class PiezoStack: ...

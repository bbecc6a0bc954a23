status: finished
stdout: "faults faults runs faults runs runs "

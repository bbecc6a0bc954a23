"""go-judge commands for tests."""

SECOND, MIB = 10**9, 1 << 20


def command(*args, stdin="", **fields):
    return {
        "args": args,
        "env": ["", "PATH=/usr/bin:/bin"],
        "files": [{"content": stdin}, *({"name": n, "max": 10240} for n in ("stdout", "stderr"))],
        "cpuLimit": 20 * SECOND,
        "clockLimit": 60 * SECOND,
        "memoryLimit": 256 * MIB,
        "procLimit": 50,
        **fields,
    }


def shell(script, **fields):
    return command("bash", "-c", script, **fields)


def python(code, **fields):
    return command("python3", "-c", code, **fields)


def run(service, *commands, **fields):
    answer = service.post("/run", json={"cmd": commands, **fields})
    assert answer.status_code == 200, answer.text
    return answer.json()

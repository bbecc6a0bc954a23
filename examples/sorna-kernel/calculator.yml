packages: [python3, python3-zmq]
files:
  /home/sorna/calculator.py: calculator.py
command: [/home/sorna/jail, default, /usr/bin/python3, /home/sorna/calculator.py]
labels:
  io.sorna.mode: query+pty
  io.sorna.maxmem: 128m
  io.sorna.maxcores: 1
  io.sorna.timeout: 10
  io.sorna.envs.corecount: CALCULATOR_THREADS
  io.sorna.extra_volumes: tables:/home/work/tables
test: python3 -c 'import zmq'

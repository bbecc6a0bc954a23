aliases: [python]
images: [datascience]
labels:
  io.sorna.mode: query+pty
  io.sorna.maxmem: 512m
  io.sorna.timeout: 60
  io.sorna.envs.corecount: OPENBLAS_NUM_THREADS,NPROC
  io.sorna.features: media.images
runner: query_runner.py
build: python3 -m compileall -q .
exec: exec python3 -u main.py

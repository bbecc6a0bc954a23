"""The running service.

gradebox serve      builds, binds the port, and starts its children again when they die
├ redis-server      private, on a Unix socket, unless redis_url names another
├ worker            Celery; grades tasks, sends notifications, owns Squid and dnsmasq
└ gunicorn          the routes; go-judge, Sorna and REPL requests get their machines here

Each child has a process group of its own, and is killed by the kernel when its parent ends.
"""

/* What launch.c shares with the files that give it another role. */

/* Report errno to the agent and exit, if the result is negative. */
int must(int result);
void stop_reporting(void);
int become(char **words);

/* What is reported, for an agent that shares our memory. */
extern struct outcome {
    long long started, error;
} outcome;

/* relay.c */
int relay(long long wanted);

/* root.c */
void contain_root(void);

/* student.c */
void start_students_broker(int student, char **env);
int as_student(char **args);

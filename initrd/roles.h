/* What launch.c shares with the two files that give a program a role in an assignment. */

/* Report errno to the agent and exit, if the result is negative. */
int must(int result);
void stop_reporting(void);

/* root.c */
void contain_root(void);

/* student.c */
void start_students_broker(int student, char **env);
int as_student(char **args);

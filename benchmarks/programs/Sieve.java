/** Computes for about ten seconds, in code that gains much from the optimising compiler. */
public class Sieve {
    static long product(int[][] a, int[][] b) {
        long total = 0;
        for (int[] row : a) {
            int[] sums = new int[row.length];
            for (int k = 0; k < row.length; k++)
                for (int j = 0; j < row.length; j++) sums[j] += row[k] * b[k][j];
            total += sums[0];
        }
        return total;
    }

    static int primesBelow(int limit) {
        boolean[] crossed = new boolean[limit];
        int found = 0;
        for (int n = 2; n < limit; n++)
            if (!crossed[n] && ++found > 0)
                for (long multiple = (long) n * n; multiple < limit; multiple += n)
                    crossed[(int) multiple] = true;
        return found;
    }

    public static void main(String[] words) {
        int[][] matrix = new int[200][200];
        java.util.Map<Integer, Long> seen = new java.util.HashMap<>();
        for (int turn = Integer.parseInt(words[0]); turn > 0; turn--) {
            matrix[turn % 200][turn * 7 % 200] = primesBelow(500_000);
            long value = product(matrix, matrix);
            for (int key = 0; key < 50_000; key++) seen.merge(key, value, Long::sum);
        }
        System.out.println(seen.get(0));
    }
}

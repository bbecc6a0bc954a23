public class Palindrome {
    public static boolean is(String text) {
        String letters = text.toLowerCase().replaceAll("[^a-z]", "");
        return new StringBuilder(letters).reverse().toString().equals(letters);
    }
}

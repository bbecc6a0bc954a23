import org.junit.Assert;
import org.junit.Test;

public class PalindromeTest {
    @Test
    public void ignoresCaseAndPunctuation() {
        Assert.assertTrue(Palindrome.is("Never odd, or even."));
    }

    @Test
    public void refusesOtherText() {
        Assert.assertFalse(Palindrome.is("Gradebox"));
    }
}

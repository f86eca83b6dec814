namespace HjbLearn.Formats.C;

/// <summary>Checks the name of an export, which begins its identifiers and names its files.</summary>
internal static class CName
{
    private static readonly string[] Keywords = (
        "auto break case char const continue default do double else enum extern float for goto if inline int long register " +
        "restrict return short signed sizeof static struct switch typedef union unsigned void volatile while _Bool _Complex " +
        "_Imaginary").Split(' ');

    /// <summary>
    /// A compiler searches the folders of -I before its own, so a header of such a name would be read in place of the system's.
    /// Some file systems ignore case.
    /// </summary>
    private static readonly HashSet<string> SystemHeaders = new(
        (
            // ISO C.
            "assert complex ctype errno fenv float inttypes iso646 limits locale math setjmp signal stdalign stdarg stdatomic " +
            "stdbit stdbool stdckdint stddef stdint stdio stdlib stdnoreturn string tgmath threads time uchar wchar wctype " +

            // POSIX.
            "aio cpio dirent dlfcn endian fcntl fmtmsg fnmatch ftw glob grp iconv langinfo libgen libintl monetary mqueue " +
            "ndbm netdb nl_types poll pthread pwd regex sched search semaphore spawn strings syslog tar termios unistd utime " +
            "utmpx wordexp " +

            // What the headers of glibc, musl, newlib, macOS and Windows include, and those that most programs there do.
            "_ansi _mingw _newlib_version alloca availability corecrt crtdefs features getopt ieeefp malloc memory newlib " +
            "reent sal syslimits vadefs vcruntime windows xlocale").Split(' '),
        StringComparer.OrdinalIgnoreCase);

    /// <exception cref="ArgumentException">It is no identifier, or is the name of a system header.</exception>
    public static void Require(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        if (name.Length == 0 || char.IsAsciiDigit(name[0]) || !name.All(c => char.IsAsciiLetterOrDigit(c) || c == '_')
            || Keywords.Contains(name))
        {
            throw new ArgumentException(
                $"name must be a C identifier (ASCII letters, digits and underscores, no digit first, no keyword), but is " +
                $"\"{name}\".",
                nameof(name));
        }

        if (SystemHeaders.Contains(name))
        {
            throw new ArgumentException(
                $"name must not be \"{name}\", since its header would hide the system's {name.ToLowerInvariant()}.h. Take " +
                $"another, such as \"{name}_law\".",
                nameof(name));
        }
    }
}

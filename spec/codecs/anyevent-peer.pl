# An AnyEvent::Handle peer on stdin and stdout. The argument is a JSON list of [type, argument or null, value].
# It writes each value in its type. Then it reads one frame of each type, and reports them all as one line of JSON.
use strict;
use warnings;
use AnyEvent;
use AnyEvent::Handle;
use JSON::XS;

my @steps = @{ decode_json $ARGV[0] };
my $done = AnyEvent->condvar;
my $fail = sub { $done->croak($_[2]) };
my $in = AnyEvent::Handle->new(fh => \*STDIN, on_error => $fail);
my $out = AnyEvent::Handle->new(fh => \*STDOUT, on_error => $fail);
my @heard;
# Without this, an ASCII string is sent as a byte string.
$out->{cbor} = CBOR::XS->new->text_strings if eval { require CBOR::XS };

for (@steps) {
  my ($type, $argument, $value) = @$_;
  my @argument = defined $argument ? ($argument) : ();
  my $is_text = $type ne "json" && $type ne "cbor";
  utf8::encode $value if $is_text;
  if ($type eq "line") {
    $out->push_write($value . ($argument // "\r\n"));
  } else {
    $out->push_write($type, @argument, $value);
  }
  $in->push_read($type, @argument, sub {
    my $frame = $_[1];
    utf8::decode $frame if $is_text;
    push @heard, $frame;
    return if @heard < @steps;
    $out->push_write(encode_json(\@heard) . "\n");
    $out->on_drain(sub { $done->send });
  });
}

$done->recv;

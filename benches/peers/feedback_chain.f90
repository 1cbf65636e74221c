! benches/specs/feedback_chain.yaml. PAR: 1 a. U: the stages, of which the last represses the first.
subroutine func(ndim,u,icp,par,ijac,f,dfdu,dfdp)
  implicit none
  integer :: ndim,icp(*),ijac,i
  real(8) :: u(ndim),par(*),f(ndim),dfdu(ndim,ndim),dfdp(ndim,*)
  real(8) :: unrepressed
  unrepressed=1/(1+u(ndim)**2)
  f(1)=par(1)*unrepressed-u(1)
  f(2:)=u(:ndim-1)-u(2:)
  if (ijac==0) return
  dfdu=0
  dfdu(1,1)=-1; dfdu(1,ndim)=-2*par(1)*u(ndim)*unrepressed**2
  do i=2,ndim
    dfdu(i,i-1)=1; dfdu(i,i)=-1
  end do
  if (ijac==1) return
  dfdp(:,1)=0; dfdp(1,1)=unrepressed
end subroutine
subroutine stpnt; end subroutine
subroutine bcnd; end subroutine
subroutine icnd; end subroutine
subroutine fopt; end subroutine
subroutine pvls; end subroutine
